# Workers exit with 0 when the search ends, which completes this Job. Change `parallelism` at any time.
apiVersion: batch/v1
kind: Job
metadata:
  name: billhook-workers
spec:
  parallelism: 32
  backoffLimit: 1000
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: billhook
        app.kubernetes.io/component: worker
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 65534 }
      containers:
        - name: worker
          image: billhook
          args:
            - worker
            - --connect=billhook:7171
            - --token-file=/secret/token
            - --threads=1
            - --patience=900
            - --log-format=json
            # Once one pod of a Job has succeeded no other is replaced, so an evicted one must not.
            - --fail-if-interrupted
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 8Gi }
          volumeMounts:
            - { name: secret, mountPath: /secret, readOnly: true }
      volumes:
        - name: secret
          secret: { secretName: billhook }
