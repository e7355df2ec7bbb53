# For an existing Kafka cluster. Set the image and the settings, then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, services.yaml]
images:
  - name: basepoint
    newName: registry.example.com/basepoint
    newTag: 0.1.0
