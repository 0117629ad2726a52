"""The invented office and traders on each border. `app/demo/capacity.py` plays them."""
