"""The back office: documents, searches of the registers, and bills."""
