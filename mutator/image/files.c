/* These functions save and load images. No heap is involved, so none waits for a disk. */
#include "mutator/image/envelope.h"
#include "mutator/objects/scratch.h"
#include "runtime/file_errors.h"

tandem_status tandem_image_save(const char *path, tandem_image image) {
    if (!path)
        return fail(TANDEM_BAD_ARGUMENT, "%s: the path is NULL", __func__);
    const file_subject about = file_subject_of(__func__, path);
    /* What could not be loaded, as after a failed write, must not take the place of what could. */
    const tandem_status status = envelope_check(about.text, image);
    return status == TANDEM_OK
               ? report_file_outcome(&about, system_replace_file(path, image.data, image.size))
               : status;
}

/* The header comes first, so that a large file of another kind is not read. */
static tandem_status load(const file_subject *about, input_file file, tandem_image *image) {
    uint8_t header[IMAGE_HEADER_BYTES];
    tandem_status status = report_file_outcome(
        about, system_read_start(file, header, smaller(sizeof header, file.size)));
    if (status == TANDEM_OK)
        status = envelope_check_header(about->text, header, file.size);
    if (status != TANDEM_OK)
        return status;
    if (file.size > system_memory_size())
        return fail(TANDEM_NO_MEMORY,
                    "%s: the image has %zu bytes, which is more than memory holds", about->text,
                    file.size);
    uint8_t *const data = allocate_scratch(file.size, 1);
    if (!data)
        return TANDEM_NO_MEMORY;
    *image = (tandem_image){data, file.size};
    status = report_file_outcome(about, system_read_start(file, data, file.size));
    return status == TANDEM_OK ? envelope_check(about->text, *image) : status;
}

tandem_status tandem_image_load(const char *path, tandem_image *image) {
    if (!image)
        return fail(TANDEM_BAD_ARGUMENT, "%s: the result pointer is NULL", __func__);
    *image = (tandem_image){0};
    if (!path)
        return fail(TANDEM_BAD_ARGUMENT, "%s: the path is NULL", __func__);
    const file_subject about = file_subject_of(__func__, path);
    input_file file;
    tandem_status status = report_file_outcome(&about, system_open_input(path, &file));
    if (status != TANDEM_OK)
        return status;
    status = load(&about, file, image);
    system_close(file.descriptor);
    if (status != TANDEM_OK)
        tandem_image_free(image);
    return status;
}
