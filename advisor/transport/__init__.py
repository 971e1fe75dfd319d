"""Connection set-up that sources and outputs share: certificates, TLS and credentials."""
