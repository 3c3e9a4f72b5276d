"""AWS on loopback: MiniStack with IAM enforced, stand-ins for the services it lacks, and the real template on top."""

REGION = "us-east-1"
ACCOUNT = "000000000000"
