"""What searches share: effort, starting designs and compiled scoring of exchanges."""
