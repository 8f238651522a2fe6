format: pywa-options
version: 1
burn-in: 0.25
thin: 3
loss: ama
pairs: true
