# Workers exit with 0 when the search ends, which completes this Job. Change `parallelism` at any time.
# If the coordinator is gone for good, they give up together after their patience, which fails the Job.
apiVersion: batch/v1
kind: Job
metadata:
  name: billhook-workers
spec:
  parallelism: 32
  # Only workers that gave up or were deleted count. More would only start others to wait in their turn.
  backoffLimit: 3
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      # A bad flag or token file will not get better.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
      # A worker that aborted, ran out of memory or crashed is replaced, however often.
      - action: Ignore
        onExitCodes: { operator: In, values: [134, 137, 139] }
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
          image: billhook:0.1.0
          imagePullPolicy: IfNotPresent
          args:
            - worker
            - --connect=billhook:7171
            - --token-file=/secret/token
            - --threads=1
            - --patience=600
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
