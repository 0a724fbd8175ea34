# The token is empty here, which Billhook refuses. Fill it in, or leave this file out and run:
#
#   head -c 32 /dev/urandom | base64 | kubectl create secret generic billhook --from-file=token=/dev/stdin
apiVersion: v1
kind: Secret
metadata:
  name: billhook
type: Opaque
stringData:
  token: ""
