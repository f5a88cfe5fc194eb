include(GNUInstallDirs)

target_link_options(talweg PRIVATE -Wl,-u,tw_command_serve,-u,tw_command_plan,-u,tw_command_key)
install(TARGETS talweg)
