"""Hosting a real group: joining through one link, proposals that wait for approval, and the deadline."""
