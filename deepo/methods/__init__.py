"""The methods: cost and gradient, Riccati, DeePO, model-based PO, online DeePO and preview."""
