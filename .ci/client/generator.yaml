package_name_override: vardar_client
post_hooks: []  # formatting takes longer than generating
