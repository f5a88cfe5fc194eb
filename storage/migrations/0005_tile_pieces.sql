-- A large raster, or an archive of several, is stored as one row for each piece. The first piece
-- has the id and the summary that users see, and each of the others names it here.
ALTER TABLE tiles ADD piece_of text REFERENCES tiles ON DELETE CASCADE;
CREATE INDEX tiles_by_whole ON tiles (piece_of) WHERE piece_of IS NOT NULL;
