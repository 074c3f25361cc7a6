"""What travels on the wire and what is kept in the journal. See docs/protocol.md."""

VERSION = 1
