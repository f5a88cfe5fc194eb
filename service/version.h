#pragma once

// The release, as major.minor.patch.
const char *tw_version(void);
