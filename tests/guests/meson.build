executable('probe', 'probe.c', kwargs: guest_kwargs)
