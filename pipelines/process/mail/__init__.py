"""Mail: what each message says, and an outbox that delivers it once."""
