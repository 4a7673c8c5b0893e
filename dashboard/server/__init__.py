"""The web server: who may come in, from where, and what is freed when they leave."""
