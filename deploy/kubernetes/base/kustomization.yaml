# Needs the Secret pbfleet, and your image and bucket below. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pbfleet
resources:
  - nats.yaml
  - scheduler.yaml
  - worker.yaml
labels:
  - pairs:
      app.kubernetes.io/name: pbfleet
    includeSelectors: true
images:
  - name: pbfleet
    newName: registry.example.org/pbfleet
    newTag: v1.0.0
configMapGenerator:
  - name: pbfleet
    literals:
      - PBFLEET_NATS_URL=nats://nats:4222
      - PBFLEET_STORE_URL=s3://my-bucket/pbfleet
      - PBFLEET_STORE_REGION=us-east-1
      - PBFLEET_LOG_FORMAT=json
