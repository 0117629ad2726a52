"""Cases, and the letters to companies."""
