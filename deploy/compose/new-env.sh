#!/bin/sh
# Prints a .env file with fresh secrets. Compose reads it, and a shell that exports
# it points pbfleet at the stack.
set -eu

secret() { od -An -N16 -tx1 /dev/urandom | tr -d ' \n'; }

cat <<END
NATS_PORT=${NATS_PORT:=4222}
S3_PORT=${S3_PORT:=7070}
UI_PORT=${UI_PORT:=8080}
AWS_ACCESS_KEY_ID=pbfleet
AWS_SECRET_ACCESS_KEY=$(secret)
AWS_SESSION_TOKEN=
AWS_REGION=us-east-1
PBFLEET_NATS_URL=nats://127.0.0.1:$NATS_PORT
PBFLEET_NATS_TOKEN=$(secret)
PBFLEET_STORE_URL=s3://pbfleet
PBFLEET_STORE_ENDPOINT=http://127.0.0.1:$S3_PORT
PBFLEET_UI_TOKEN=$(secret)
END
