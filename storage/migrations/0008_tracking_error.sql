-- How far a flight's aircraft may be off its course. Other flights keep clear of that whole tube.

ALTER TABLE flights
    ADD error_horizontal_m double precision NOT NULL DEFAULT 0,
    ADD error_vertical_m double precision NOT NULL DEFAULT 0,
    ADD error_time_s double precision NOT NULL DEFAULT 0;
