# SPDX-License-Identifier: GPL-3.0-or-later
# A user's project, built against an installed gr-isac.
cmake_minimum_required(VERSION 3.18)
project(uses-isac LANGUAGES CXX C)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-isac 1.0 REQUIRED)
add_executable(uses-isac main.cc)
target_link_libraries(uses-isac PRIVATE gnuradio::gnuradio-isac gnuradio::gnuradio-blocks)
