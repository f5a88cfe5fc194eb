-- The alert for a battery that does not last.

ALTER TABLE events
    DROP CONSTRAINT events_type_check,
    ADD CONSTRAINT events_type_check CHECK (type IN (
        'committed', 'replanned', 'no_route', 'completed', 'cancelled', 'expired',
        'lost_link', 'nonconforming', 'conforming', 'proximity', 'low_energy')) NOT VALID;
