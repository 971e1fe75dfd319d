# Needs the ConfigMap and the Secret that docs/deployment.md creates.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: filter-advisor-state
spec:
  accessModes: [ReadWriteOnce] # block storage: SQLite's locks are not safe on NFS
  resources:
    requests:
      storage: 5Gi
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: filter-advisor
spec:
  # One advisor owns a state folder, so the old pod must go before the new one comes.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: filter-advisor
  template:
    metadata:
      labels:
        app.kubernetes.io/name: filter-advisor
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: advisor
          image: filter-advisor:local # replace with the name in your registry
          imagePullPolicy: IfNotPresent
          ports:
            - { name: http, containerPort: 8080 }
            - { name: opcua, containerPort: 4841 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          # Not /readyz, which fails while a source is down. That would take the page, the
          # metrics and OPC UA out of the Service just when they are needed to say so.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 250m, memory: 300Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # Without subPath, so that a changed ConfigMap arrives and is reloaded.
            - { name: configuration, mountPath: /etc/filter-advisor, readOnly: true }
            - { name: secrets, mountPath: /run/secrets/filter-advisor, readOnly: true }
            - { name: state, mountPath: /var/lib/filter-advisor }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: configuration
          configMap: { name: filter-advisor }
        - name: secrets
          secret: { secretName: filter-advisor }
        - name: state
          persistentVolumeClaim: { claimName: filter-advisor-state }
        - name: tmp
          emptyDir: { sizeLimit: 256Mi }
---
apiVersion: v1
kind: Service
metadata:
  name: filter-advisor
spec:
  selector:
    app.kubernetes.io/name: filter-advisor
  ports:
    - { name: http, port: 8080, targetPort: http }
    - { name: opcua, port: 4841, targetPort: opcua }
