"""Faults injected into real services under a running feed, and the check that nothing was lost or contradicted."""
