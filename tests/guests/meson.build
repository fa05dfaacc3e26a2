executable('probe', 'probe.c', kwargs: guest_kwargs)
executable('tenant', 'tenant.c', kwargs: guest_kwargs)
