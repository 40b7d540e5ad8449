apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  # No replicas here, so that applying this again undoes no scaling.
  selector:
    matchLabels: &labels
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels: *labels
    spec:
      # A drain takes up to 10 s.
      terminationGracePeriodSeconds: 25
      tolerations:
        - {key: cloud.google.com/gke-spot, operator: Exists, effect: NoSchedule}
        - {key: kubernetes.azure.com/scalesetpriority, value: spot, effect: NoSchedule}
        # EKS does not taint its spot nodes: give their group this taint.
        - {key: spot, operator: Exists, effect: NoSchedule}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: pbfleet
          args: [worker, --listen, ":9090"]
          envFrom:
            - configMapRef: {name: pbfleet}
            - secretRef: {name: pbfleet}
          ports:
            - {name: metrics, containerPort: 9090}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
          # The worker takes its slots and its memory from the limits.
          resources:
            requests: {cpu: "2", memory: 8Gi, ephemeral-storage: 10Gi}
            limits: {cpu: "2", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: scratch
          emptyDir: {}
