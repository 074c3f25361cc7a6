"""Official prices and the arithmetic of bands. Nothing here touches an order."""
