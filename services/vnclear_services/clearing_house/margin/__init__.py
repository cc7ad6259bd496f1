"""What an account must post, the cash that it posts, and the watch on both."""
