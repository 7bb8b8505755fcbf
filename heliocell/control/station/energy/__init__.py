"""What does energy cost now, and where does it come from?"""
