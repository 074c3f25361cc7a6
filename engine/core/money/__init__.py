"""The ledger, obligations, positions and cover. Nothing here touches an order."""
