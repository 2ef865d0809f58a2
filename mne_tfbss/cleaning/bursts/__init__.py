"""Remove bursts that have no fixed map, behind a guard for brain signal."""
