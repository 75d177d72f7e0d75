"""Holds, releases and loads from several clients, while every service is killed again and again."""
