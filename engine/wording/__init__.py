"""The words for what the protocol carries, which the workstation, the documents and the site share."""
