"""What travels on the wire and what is kept in the journal. See docs/protocol.md."""

VERSION = 1


# Within a version, each edition adds kinds of record and values that earlier clients cannot read.
EDITION = 1
