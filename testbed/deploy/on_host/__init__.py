"""The checks that install.sh runs on a host. They need only the light install."""
