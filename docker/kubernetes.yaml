# Runs one bridge on each Kubernetes node that has meters. Each bridge has its node's name in its MQTT topic prefix.
# See docs/fleet.md for the steps.
apiVersion: v1
kind: ConfigMap
metadata:
  name: meterbridge
data:
  # One configuration file for each node, named NODE_NAME.yaml.
  plant-a.yaml: |
    mqtt:
      url: [mqtt://nats-0.nats:1883, mqtt://nats-1.nats:1883, mqtt://nats-2.nats:1883]
      version: 3.1.1
      username: meterbridge
      password_file: /run/secrets/mqtt/password
      prefix: site/${NODE_NAME}
    buses:
      - name: panel
        port: /host/dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A10K4XYZ-if00-port0
        devices:
          - {name: main, model: pm40, address: 1}
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: meterbridge
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: meterbridge}
  updateStrategy:
    type: RollingUpdate
    # An RS-485 bus can have only one master, so the old pod must stop before the new pod starts.
    rollingUpdate: {maxSurge: 0, maxUnavailable: 10%}
  template:
    metadata:
      labels: {app.kubernetes.io/name: meterbridge}
    spec:
      nodeSelector: {meterbridge: "true"}
      automountServiceAccountToken: false
      # Otherwise a Service named meterbridge would make Kubernetes set METERBRIDGE_PORT, which is the bridge's
      # variable for its serial port.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 5
      securityContext:
        supplementalGroups: [20]  # the group that owns the serial port on the node (dialout on Debian)
      initContainers:
        # The kubelet creates the state folder owned by root. Hand it over to the user that the bridge runs as.
        - name: own-state
          image: &image registry.example/meterbridge:1.1.0
          command: [chown, "10001:10001", /var/lib/meterbridge]
          securityContext:
            runAsUser: 0
            capabilities: {drop: [ALL], add: [CHOWN]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/meterbridge}
      containers:
        - name: meterbridge
          image: *image
          env:
            - name: NODE_NAME
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
            - name: METERBRIDGE_CONFIG
              value: /etc/meterbridge/$(NODE_NAME).yaml
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            # A container can open a serial port only if it is privileged or uses a device plugin. If all your meters
            # are behind TCP gateways, remove this line and the `dev` volume and its mount.
            privileged: true
          livenessProbe:
            exec: {command: [meterbridge, health]}
            periodSeconds: 30
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 32Mi}
            limits: {memory: 256Mi}
          volumeMounts:
            - {name: configuration, mountPath: /etc/meterbridge, readOnly: true}
            - {name: mqtt, mountPath: /run/secrets/mqtt, readOnly: true}
            - {name: state, mountPath: /var/lib/meterbridge}
            - {name: dev, mountPath: /host/dev, readOnly: true}
      volumes:
        - name: configuration
          configMap: {name: meterbridge}
        - name: mqtt
          secret: {secretName: meterbridge-mqtt}
        - name: state
          hostPath: {path: /var/lib/meterbridge, type: DirectoryOrCreate}
        - name: dev
          hostPath: {path: /dev, type: Directory}
