/* A temporary folder as the working directory, and what is in it. */
#ifndef STRESS_TESTS_IMAGES_FOLDER_H
#define STRESS_TESTS_IMAGES_FOLDER_H

#include "stress/tests/images/forge.h"
#include "stress/tests/support/fixture.h"

/* Two images that differ, for as long as the folder lasts. */
extern tandem_image old_image, new_image;

int enter_new_folder(void **state);
int remove_folder(void **state);
#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_new_folder, remove_folder)

size_t files_in_folder(void);
void assert_file_holds(const char *path, tandem_image expected);

#endif
