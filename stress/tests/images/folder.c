#include "stress/tests/images/folder.h"

#include <dirent.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

tandem_image old_image, new_image;
static char folder[32];

int enter_new_folder(void **state) {
    (void)state;
    old_image = forge_image(1, "\0\0\0\0", 4);
    new_image = forge_image(1, "\0\1\4\3new\2\0", 9);
    (void)snprintf(folder, sizeof folder, "/tmp/tandem-images-XXXXXX");
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

int remove_folder(void **state) {
    (void)state;
    discard_image(old_image);
    discard_image(new_image);
    return chdir("/") == 0 ? nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) : -1;
}

size_t files_in_folder(void) {
    DIR *const listing = opendir(".");
    size_t count = 0;
    while (listing && readdir(listing))
        count++;
    assert_true(listing && closedir(listing) == 0);
    return count - 2;
}

void assert_file_holds(const char *path, tandem_image expected) {
    tandem_image found;
    assert_int_equal(tandem_image_load(path, &found), TANDEM_OK);
    assert_true(same_image(found, expected));
    tandem_image_free(&found);
}
