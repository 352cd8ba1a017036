"""Redeployment and dispatch advice for ambulance services."""
