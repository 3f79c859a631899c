"""What several test modules share: harnesses, oracles and sample inputs."""
