"""The clearing house (VSD): one sub-package for each subject. See docs/architecture.md."""
