"""The desk of the operator, who keys in written and phoned-in orders for participants."""
