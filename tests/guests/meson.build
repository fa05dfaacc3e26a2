executable('probe', 'probe.c', kwargs: guest_kwargs)
executable('tenant', 'tenant.c', kwargs: guest_kwargs)
executable('crew', 'crew.c', kwargs: guest_kwargs)
executable('tally', 'tally.c', kwargs: guest_kwargs)
