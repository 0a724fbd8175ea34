# The volume holds the instance, which must be put there first, and gets the checkpoint and result.json.
# Build the image as deploy/container/Dockerfile says. Load it onto the nodes, or push it and put your
# registry before its name, here and in workers.yaml.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: billhook
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 20Gi
---
apiVersion: v1
kind: Service
metadata:
  name: billhook
spec:
  selector:
    app.kubernetes.io/name: billhook
    app.kubernetes.io/component: coordinator
  ports:
    - { name: grpc, port: 7171 }
    - { name: metrics, port: 9171 }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: billhook-coordinator
spec:
  backoffLimit: 20
  # Two coordinators must never write one checkpoint.
  podReplacementPolicy: Failed
  podFailurePolicy:
    rules:
      # A bad instance or flag will not get better.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: billhook
        app.kubernetes.io/component: coordinator
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Time for the last checkpoint.
      terminationGracePeriodSeconds: 120
      securityContext: { runAsNonRoot: true, runAsUser: 65534, fsGroup: 65534 }
      containers:
        - name: coordinator
          image: billhook:0.1.0
          imagePullPolicy: IfNotPresent
          args:
            - coordinator
            - instance.mps.gz
            - --listen=0.0.0.0:7171
            - --token-file=/secret/token
            - --checkpoint=checkpoint
            - --json=result.json
            - --metrics=0.0.0.0:9171
            - --log-format=json
            - --memory-limit=7G
            # Without this an evicted coordinator would exit with 0, and the Job would count as done.
            - --fail-if-interrupted
          ports:
            - { name: grpc, containerPort: 7171 }
            - { name: metrics, containerPort: 9171 }
          readinessProbe:
            grpc: { port: 7171 }
            periodSeconds: 2
          resources:
            requests: { cpu: "2", memory: 8Gi }
            limits: { memory: 8Gi }
          volumeMounts:
            - { name: data, mountPath: /run-data }
            - { name: secret, mountPath: /secret, readOnly: true }
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: billhook }
        - name: secret
          secret: { secretName: billhook }
