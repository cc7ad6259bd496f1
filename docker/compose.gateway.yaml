# Add this to compose.yaml to give the folder gateway a volume of its own, which holds no token.
services:
  sandbox:
    volumes: ["gateway:/data/sandbox/gateway"]

volumes:
  gateway:
