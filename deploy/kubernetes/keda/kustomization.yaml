# The base, with workers that KEDA scales from zero.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: pbfleet
resources:
  - ../base
  - scaledobject.yaml
