"""To whom does a station send, on which beam, and at which rate and power?"""
