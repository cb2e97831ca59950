"""The Problem step."""
